from ._errors import LimitError as LimitError
from ._errors import MaxPlusError as MaxPlusError
from ._errors import MaxPlusWarning as MaxPlusWarning
from ._errors import ModelError as ModelError
from ._errors import UnstableError as UnstableError
