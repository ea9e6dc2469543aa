"""The largest input that is accepted. Anything past a limit is refused before it is allocated."""

MAX_SIDE = 16_384
MAX_VERTICES = 4096 * 4096
MAX_EDGES = 4 * MAX_VERTICES
MAX_AGENTS = 100_000
MAX_SITES = 1_000_000
# A stream that is planned in rounds reserves the paths of earlier agents beside the given ones.
MAX_RESERVED = 10 * MAX_AGENTS
# Times are held in 32 bits, with room to add a path's length.
MAX_HORIZON = 1_000_000_000
DEFAULT_HORIZON = 10_000_000
# Values and costs stay far enough from overflow to be multiplied by a time and summed.
MAX_AMOUNT = 1e100
MAX_FILE_BYTES = 256 * 2**20
# Levels of lists and mappings in JSON and YAML.
MAX_NESTING = 32
# Values that the aliases of a YAML file may stand for, in all.
MAX_ALIASED = 1_000_000
# Other tools' plans spell out every time step, waits included.
MAX_POSITIONS = 20_000_000
# Of a lifelong instance: all its tasks, and agents times steps.
MAX_TASKS = 20_000_000
MAX_TRACK_ENTRIES = 2**27
