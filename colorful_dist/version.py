__version__ = "0.5.0"  # each release needs its own: workers and `verify` tell them apart by it
