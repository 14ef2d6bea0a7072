"""Ends a worker process whose parent has gone, even while another of its threads holds the GIL."""

cdef extern from * nogil:
    """
    #include <stdlib.h>
    #ifdef _WIN32
    #include <windows.h>

    /* The sentinel is a handle to the parent. */
    static void wait_for_parent(Py_ssize_t sentinel) {
        WaitForSingleObject((HANDLE)sentinel, INFINITE);
    }
    #else
    #include <poll.h>
    #include <unistd.h>

    /* The sentinel is a pipe from the parent. Whatever the parent has forked since holds it open,
       so also watch for being adopted. That alone would miss the workers of a fork server. */
    static void wait_for_parent(Py_ssize_t sentinel) {
        struct pollfd ending = {(int)sentinel, POLLIN, 0};
        pid_t parent = getppid();
        while (poll(&ending, 1, 250) <= 0 && getppid() == parent) {}
    }
    #endif
    """
    void wait_for_parent(Py_ssize_t sentinel)
    void _exit(int status)


def exit_with_parent(Py_ssize_t sentinel):
    with nogil:
        wait_for_parent(sentinel)
        _exit(1)
