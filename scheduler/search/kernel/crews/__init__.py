"""Open crews: picking people as an operation is timed, and fitting them into their diaries."""
