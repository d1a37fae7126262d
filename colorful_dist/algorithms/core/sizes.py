"""How large cores are. Every size only steers: any positive one gives true answers."""

# Rows. A coarse core finds the radius to within a few percent, and a fine one does the rest.
COARSE_ROWS, COARSE_ROWS_PER_SITE = 16_000, 100
FINE_ROWS, FINE_ROWS_PER_SITE, MOST_ROWS = 400_000, 2000, 2_000_000
WORTH_A_CORE = 3  # times as many clients as it has rows

# Where all must be covered, a few clients decide. With many sites, that is most of them.
WITNESSES_FROM, WITNESSES_FROM_PER_SITE = 2000, 200  # clients
FIRST_WITNESSES, FIRST_WITNESSES_PER_SITE = 16, 8
NEW_WITNESSES_PER_SITE = 3  # in one round

# With many sites out of very many, witnesses prove too little, and only steer the local search.
SHIFTING_FROM_SITES, SHIFTING_FROM_COLUMNS_PER_SITE = 30, 200
SHIFTING_ROWS_PER_SITE = 200  # with fewer, round after round finds new slivers between the sites
LIKE_COLUMNS_PER_SITE, FAR_COLUMNS_PER_SITE = 40, 20
LIKE_COLUMNS_WITH_SLACK = 10  # per site, beside those that the LP likes

# Polishing a set, and splitting the LP into patches.
POLISHED_GROUPS = 12  # more are mostly regions, which need a steering of their own
ROWS_PER_PATCH, SITES_PER_PATCH = 8000, 6  # a smaller one is all border, or quicker than its task
PATCHED_SLACK = 0.025  # of each requirement; with less, the prices of the groups swing too far
PATCHED_AXES = 3  # with more, every patch is all border

# Columns, by the edges of the runs that store a graph.
WHOLE_EDGES = 2_500_000  # up to here, pricing the columns left out costs more than having them
FEWEST_COLUMNS, COLUMNS_PER_SITE = 1000, 120  # enough alternatives to each site that the LP opens
SIFTED_EDGES = 15_000_000  # the same without slack, where cells misprice the rims of balls
MOST_EDGES = 30_000_000  # for memory: several copies of 4 bytes each
TREE_EDGES = 6_000_000  # beyond, an exact search has no hope, and `auto` spends no time on it
SAMPLED_ROWS = 256  # to estimate a graph's size
