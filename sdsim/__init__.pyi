from ._base.errors import InputError as InputError
from ._base.errors import SdsimWarning as SdsimWarning
from ._layouts.layout import Layout as Layout
from ._methods.limits import LimitsResult as LimitsResult
from ._methods.limits import limits as limits
from ._methods.method import Method as Method
from ._planning.power import PowerResult as PowerResult
from ._planning.power import power as power
from ._planning.simulate import SimulateResult as SimulateResult
from ._planning.simulate import simulate as simulate
from ._study.study import Study as Study

__version__: str
