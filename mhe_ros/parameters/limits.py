"""Limits, far above real use. Input beyond them is refused before it exhausts the machine."""

MAX_LANDMARKS = 100_000
MAX_POINTS = 1_000  # in one message
MAX_HORIZON = 1_000
MAX_SENSORS = 8
MAX_COORDINATE = 1e8  # m; leaves room for UTM
MAX_RANGE = 1e5  # m
MAX_BEARING = 7.0  # rad; a little over a full turn
MAX_SPEED = 100.0  # m/s
MAX_TURN_RATE = 50.0  # rad/s
MAX_STAMP = 1e11  # s; anything larger is in smaller units
MAX_GAP = 3600.0  # s between inputs
MAX_WAITING = 200_000  # inputs between two cycles, or motion samples kept
MAX_IN_HORIZON = 50_000  # observations
