"""The complete search: multi-agent path finding (MAPF) on a sparse roadmap, timed by the order of moves."""
