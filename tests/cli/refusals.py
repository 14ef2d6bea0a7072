"""What the command prints when it refuses."""


def the_error(printed):
    """Standard error has one error line, and nothing else but warnings before it."""
    *warnings, error = printed.splitlines(keepends=True)
    assert all(line.startswith("betastacy: warning: ") for line in warnings), printed
    assert error.startswith("betastacy: error: "), printed
    assert error.endswith("\n")
    return error
