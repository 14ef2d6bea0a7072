/* The C interface of betastacy, for C99 or C++. docs/embedding.md is its manual.
 *
 * There is nothing to link. Include Python.h first, and call bs_import() once for the table of
 * functions. Those need no GIL. A file that only uses the table can do without Python.h.
 *
 * Later versions add functions to the end of the table, and add constants. Nothing else changes. */
#ifndef BETASTACY_H
#define BETASTACY_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BS_ABI_VERSION 2

/* Any status but BS_OK is a failure, which `message` puts into words. After one, a new handle is
 * NULL and the contents of output arrays mean nothing. */
typedef int bs_status;
enum {
    BS_OK = 0,
    BS_NO_MEMORY = 1,
    BS_BAD_DATA = 2,
    BS_BAD_PRIOR = 3,
    BS_BAD_FUNCTIONAL = 4,
    BS_BAD_OPTION = 5,
    BS_UNDETERMINED = 6,
    BS_NO_SURVIVORS = 7,
    BS_TOO_COSTLY = 8,
    BS_CALLBACK_FAILED = 9,
    BS_NULL_POINTER = 10,
    BS_BAD_LENGTH = 11,
    BS_BAD_POINT = 12,
    BS_SHORT_BUFFER = 13,
    BS_BUSY = 14,
    BS_NOT_A_MODEL = 15,
    BS_UNSUPPORTED = 16
};

/* Families, and their parameters in order. They mean what they do in Python. */
enum {
    BS_EXPONENTIAL = 1,          /* mean */
    BS_WEIBULL = 2,              /* shape, scale */
    BS_LOG_NORMAL = 3,           /* median, sigma */
    BS_LOG_LOGISTIC = 4,         /* shape, scale */
    BS_GAMMA = 5,                /* shape, scale */
    BS_GOMPERTZ = 6,             /* shape, rate */
    BS_PIECEWISE_EXPONENTIAL = 7 /* k breaks, and then k + 1 rates */
};

/* Functionals, and their argument. */
enum {
    BS_SURVIVAL = 1,     /* t */
    BS_RMST = 2,         /* tau */
    BS_MEAN = 3,         /* 0 */
    BS_VARIANCE = 4,     /* 0 */
    BS_MOMENT = 5,       /* order */
    BS_QUANTILE = 6,     /* q */
    BS_RESIDUAL_LIFE = 7 /* t */
};

/* Methods, and their m. */
enum {
    BS_EXACT = 1,     /* 0 */
    BS_BOOTSTRAP = 2, /* the number of points, or 0 for automatic */
    BS_AUTO = 3       /* 0; from version 2 */
};

/* A prior or a posterior. It never changes, so any number of threads may use it at once. It owns
 * copies of all that it needs, so models can be freed in any order. */
typedef struct bs_model bs_model;

/* A generator, a method, a list of functionals and scratch memory. It serves one call at a time,
 * from any thread and with any model. A call that finds it in use gets BS_BUSY. */
typedef struct bs_workspace bs_workspace;

/* NumPy's bitgen_t, from numpy/random/bitgen.h. */
struct bitgen;

/* Writes h(time[i]) to out[i] for each i under n, and returns 0. Any other value fails the draw. */
typedef int (*bs_integrand)(size_t n, const double *time, double *out, void *data);

/* Lengths count elements. An array of length 0 may be NULL. */
typedef struct bs_api {
    int abi_version;

    /* The message for a status, known or not. The string is constant. */
    const char *(*message)(bs_status status);

    /* BS(c, F), with F from a family and a constant c. */
    bs_status (*prior)(int family, size_t n, const double *parameters, double precision,
                       bs_model **out);
    /* The same prior mean and data, under a precision of n steps between n - 1 breaks. */
    bs_status (*with_precision)(const bs_model *model, size_t n, const double *breaks,
                                const double *values, bs_model **out);
    /* The posterior after n more rows. An event is 1, and a censored time 0. A NULL `event`,
     * `entry` or `counts` means all events, entry at time 0, or one subject to a row. */
    bs_status (*update)(const bs_model *model, size_t n, const double *time, const uint8_t *event,
                        const double *entry, const double *counts, bs_model **out);
    /* A copy of the model in a PyObject. Only this takes the GIL, if the caller lacks it. */
    bs_status (*from_python)(void *object, bs_model **out);
    /* NULL is allowed. */
    void (*free_model)(bs_model *model);

    /* 1 - F*, F*, its quantile function and c*, at n points. `out` may be the input array. */
    bs_status (*sf)(const bs_model *model, size_t n, const double *t, double *out);
    bs_status (*cdf)(const bs_model *model, size_t n, const double *t, double *out);
    bs_status (*ppf)(const bs_model *model, size_t n, const double *q, double *out);
    bs_status (*precision)(const bs_model *model, size_t n, const double *t, double *out);

    /* It starts with the method BS_AUTO and no functionals. */
    bs_status (*workspace)(uint64_t seed, bs_workspace **out);
    /* NULL is allowed. */
    void (*free_workspace)(bs_workspace *space);

    /* Later calls draw as they would in Python, given one numpy.random.default_rng(seed). */
    bs_status (*set_seed)(bs_workspace *space, uint64_t seed);
    /* Later calls draw from this generator. The caller keeps it alive, and holds its lock. */
    bs_status (*set_bitgen)(bs_workspace *space, struct bitgen *bitgen);
    bs_status (*set_method)(bs_workspace *space, int method, uint64_t m);

    /* Each functional is a column of the draws, in the order of adding. */
    bs_status (*add_functional)(bs_workspace *space, int functional, double argument);
    bs_status (*add_expectation)(bs_workspace *space, bs_integrand h, void *data);
    bs_status (*clear_functionals)(bs_workspace *space);

    /* Writes draw i of column j to out[i * columns + j]. `capacity` is the length of `out`.
     * A call that repeats the last one's model, functionals and method reuses its preparation. */
    bs_status (*sample)(const bs_model *model, bs_workspace *space, size_t size, double *out,
                        size_t capacity);
    /* Draws G up to `horizon`, which may be INFINITY. The mass beyond goes to an atom at infinity.
     * Draw i fills `atoms` and `weights` from starts[i] up to starts[i + 1], in order of time, so
     * `starts` has length size + 1. The other two have length `capacity`.
     *
     * On BS_SHORT_BUFFER, starts[size] is the length needed, and the workspace keeps its random
     * numbers: the same call with longer arrays gives the draws that did not fit. */
    bs_status (*sample_atoms)(const bs_model *model, bs_workspace *space, double horizon,
                              size_t size, size_t *starts, double *atoms, double *weights,
                              size_t capacity);

    /* From version 2. */

    /* The posterior mean and sd of BS_SURVIVAL or BS_RMST at n times, in closed form. It is
     * quickest, and allocates nothing, if they ascend. Either output may be the input array. */
    bs_status (*moments)(const bs_model *model, int functional, size_t n, const double *t,
                         double *mean, double *sd);
} bs_api;

#ifdef Py_PYTHON_H
/* Part of bs_import: turns the pending exception into the cause of an ImportError. */
static inline void bs_import_failed_(void) {
    PyObject *type, *reason, *trace, *error;
    PyErr_Fetch(&type, &reason, &trace);
    PyErr_NormalizeException(&type, &reason, &trace);
    if (trace)
        PyException_SetTraceback(reason, trace);
    Py_XDECREF(type);
    Py_XDECREF(trace);
    error = PyObject_CallFunction(PyExc_ImportError, "N",
                                  PyUnicode_FromFormat("Could not import betastacy: %S", reason));
    if (!error) {
        Py_XDECREF(reason);
        return;
    }
    PyException_SetCause(error, reason);
    PyErr_SetObject(PyExc_ImportError, error);
    Py_DECREF(error);
}

/* Needs the GIL. Returns NULL, with a Python exception set, on failure. The table lasts as long as
 * the interpreter. */
static inline const bs_api *bs_import(void) {
    /* PyCapsule_Import would import it too, but would drop the reason for a failure. */
    PyObject *package = PyImport_ImportModule("betastacy");
    const bs_api *api;
    if (!package) {
        if (PyErr_ExceptionMatches(PyExc_Exception))
            bs_import_failed_();
        return NULL;
    }
    Py_DECREF(package);
    api = (const bs_api *)PyCapsule_Import("betastacy._C_API", 0);
    if (api && api->abi_version < BS_ABI_VERSION) {
        PyErr_Format(PyExc_ImportError,
                     "This code needs version %d of betastacy's C interface, but the installed "
                     "betastacy has version %d. Upgrade it.",
                     BS_ABI_VERSION, api->abi_version);
        return NULL;
    }
    return api;
}
#endif

#ifdef __cplusplus
}
#endif

#endif
