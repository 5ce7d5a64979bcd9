"""What the field and the R packages call our options and methods."""

import re

_OPTIONS = {
    "cvwt": "cv_t",
    "cvwr": "cv_r",
    "cvw": "cv",
    "tie": "type1_error",
    "type_i_error": "type1_error",
    "type_1_error": "type1_error",
    "cvb": "cv_between",
    "targetpower": "target",
    "target_power": "target",
    "regulator": "method",
    "pmethod": "power_method",
    "nmax": "max_n",
    "design_dta": "layout",
    "cvswitch": "cv_switch",
    "cvcap": "cv_cap",
    "pe_constr": "pe_constraint",
}
_METHODS = {
    "abel": "ema",
    "scabel": "ema",
    "rsabe": "fda",
    "tost": "abe",
    "health-canada": "hc",
    "ntidfda": "ntid",
    "nti": "ntid",
}


def option_name(spelled: str) -> str:
    """The keyword behind a flag or a column of a grid, such as CV, targetpower or min.n2."""
    name = re.sub(r"[-. ]", "_", spelled.lower())
    return _OPTIONS.get(name, name)


def method_name(spelled: str) -> str:
    name = re.sub(r"[_ ]", "-", spelled.strip().lower())
    return _METHODS.get(name, name)
