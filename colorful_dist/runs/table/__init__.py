"""A large table of pairs on its way from the user's files into the store, and out of it again."""
