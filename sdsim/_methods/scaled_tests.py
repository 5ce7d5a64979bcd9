"""The tests that a method may apply between its switch and its cap, as numbers for a kernel."""

UNSCALED, EXPANDING, WIDENED, HOWE, HYSLOP, NONCENTRAL, CUSTOM = range(7)

WIDENING, BOUNDS = (EXPANDING, WIDENED), (HOWE, HYSLOP)
BY_A_TEST = (*BOUNDS, NONCENTRAL)  # the others judge an interval
