"""A network that has every key of a model file."""

from networks import Network

PLANT = Network(
    {
        "saw": {"service": "uniform(2, 4)", "mtbf": "1000/3", "mttr": "1/3", "stage_cards": 2},
        "mill": {"service": 3, "mtbf": 90, "repair": "lognormal(mean=5, sd=2)"},
        "pack": {"service": "exponential(mean=1)", "servers": 3, "overtaking": True},
    },
    [("saw", "mill", 2), ("mill", "pack")],
    arrivals="gamma(0.5, mean=4.5)",
)
