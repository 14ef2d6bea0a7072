"""The table of the C interface, and the messages for its statuses."""

from cpython.pycapsule cimport PyCapsule_New

cimport betastacy as c

include "capi/models.pxi"
include "capi/workspaces.pxi"


cdef const char* message(c.bs_status status) noexcept nogil:
    if status == c.BS_OK:
        return "Success."
    if status == c.BS_NO_MEMORY:
        return "Memory ran out."
    if status == c.BS_BAD_DATA:
        return (
            "A row is invalid. A time must be from 0 to 1e300, an event 0 or 1, an entry 0 or "
            "between 0 and its time, and a count from 0 to 1e15."
        )
    if status == c.BS_BAD_PRIOR:
        return (
            "The prior is invalid. The family must be known, its parameters positive and within "
            "their limits, breaks positive and increasing, and a precision from 1e-300 to 1e12."
        )
    if status == c.BS_BAD_FUNCTIONAL:
        return (
            "A functional is unknown, has an argument out of range, or overflows in some draws; or "
            "the workspace has none, or over a million."
        )
    if status == c.BS_BAD_OPTION:
        return (
            "An option is invalid. The method must be known, m at most 1e12 for the bootstrap "
            "and 0 for the others, and a horizon neither NaN nor minus infinity."
        )
    if status == c.BS_UNDETERMINED:
        return "The request looks past a censored last time, and no prior reaches beyond it."
    if status == c.BS_NO_SURVIVORS:
        return "A functional conditions on survival to a time that, in some draws, no one reaches."
    if status == c.BS_TOO_COSTLY:
        return "One draw would take too many steps. Lower the precision, or m."
    if status == c.BS_CALLBACK_FAILED:
        return "An integrand reported failure, or gave NaN or infinity."
    if status == c.BS_NULL_POINTER:
        return "A handle, an array or a function is NULL."
    if status == c.BS_BAD_LENGTH:
        return "A length is 0 where some are needed, over 1e12, or wrong for the family."
    if status == c.BS_BAD_POINT:
        return "A time is NaN, a horizon not from 0 to 1e150, or a probability not from 0 to 1."
    if status == c.BS_SHORT_BUFFER:
        return "The draws do not fit in the capacity given."
    if status == c.BS_BUSY:
        return "Another call is using the workspace. Give each thread its own."
    if status == c.BS_NOT_A_MODEL:
        return "The object is not a single betastacy model. Pass one group, or one component."
    if status == c.BS_UNSUPPORTED:
        return (
            "Only Python can do this for a model with no prior, a callable precision or competing "
            "causes."
        )
    return "The status is unknown."


cdef c.bs_api api
api.abi_version = c.BS_ABI_VERSION
api.message = message
api.prior = new_prior
api.with_precision = with_precision
api.update = update
api.from_python = from_python
api.free_model = free_model
api.sf = sf
api.cdf = cdf
api.ppf = ppf
api.precision = precision
api.workspace = new_session
api.free_workspace = free_session
api.set_seed = set_seed
api.set_bitgen = set_bitgen
api.set_method = set_method
api.add_functional = add_functional
api.add_expectation = add_expectation
api.clear_functionals = clear_functionals
api.sample = sample
api.sample_atoms = sample_atoms
api.moments = moments

table = PyCapsule_New(&api, "betastacy._C_API", NULL)
