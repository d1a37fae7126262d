"""Large jobs: work on a core of the clients and sites, and check the result against everything."""
