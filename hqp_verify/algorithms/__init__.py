"""Message passing: AMP, relaxed BP and exact BP. Nothing here is shared with `evolution`."""
