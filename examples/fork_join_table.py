"""Table 1 of Yang and Chae, "An Approximate Analysis of the Fork-Join Queue".

Three equal channels at load ρ, with arrival rate 1; the last two hold at most K tasks. The paper
counts a lost job as a wait of zero, so its wait is ours times the share of jobs admitted.
"""

from networks import queues

# (ρ, K): the mean number of jobs, the mean wait and the blocking probability, as printed.
PRINTED = {
    (0.1, 10): (0.2011, 0.0254, 0.0000000002),
    (0.2, 10): (0.4465, 0.1108, 0.0000001628),
    (0.2, 15): (0.4465, 0.1108, 0.0000000001),
    (0.3, 10): (0.7553, 0.2755, 0.0000081559),
    (0.3, 15): (0.7553, 0.2755, 0.0000000200),
    (0.4, 10): (1.1586, 0.5509, 0.0001224767),
    (0.4, 15): (1.1595, 0.5517, 0.0000012799),
    (0.4, 20): (1.1595, 0.5518, 0.0000000132),
}

print("load   K  mean jobs  paper's wait      blocking  admitted wait  as printed")
for (load, capacity), printed in PRINTED.items():
    queue = queues.ForkJoin(1, [1 / load] * 3, capacities=capacity)
    jobs, blocking = queue.mean_jobs, queue.blocking_probability
    wait = (1 - blocking) * queue.mean_wait
    agrees = (round(jobs, 4), round(wait, 4), round(blocking, 10)) == printed
    print(
        f"{load:4}  {capacity:2}  {jobs:9.6f}  {wait:12.6f}  {blocking:.10f}  "
        f"{queue.mean_wait:13.6f}  {'yes' if agrees else 'NO'}"
    )

unlimited = queues.ForkJoin(1, [2.5] * 3)
print(
    f"\nWithout losses at load 0.4: {unlimited.mean_jobs:.6f} jobs and a wait of "
    f"{unlimited.mean_wait:.6f}, settled at capacities {unlimited.capacities}."
)
