from typing import NoReturn

def exit_with_parent(sentinel: int) -> NoReturn:
    """Wait for the parent to end, and then end this process at once.

    `sentinel` is that of `multiprocessing.parent_process()`.
    """
