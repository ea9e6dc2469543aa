from fair_mapf_env.support import quick_start

# The suite compiles every kernel anyway, so interpreting them for each command would be waste.
quick_start.SECONDS = 0.0
quick_start.limit(0)
