cdef enum:
    NODES = 12  # BS_NODES
    PIECE_SIZE = NODES + 2  # in doubles


# A curve is an Array that holds adjoining pieces, in order.
cdef struct Piece:
    double low, high
    double series[NODES]
