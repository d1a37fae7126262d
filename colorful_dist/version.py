__version__ = "0.4.0"  # each release needs its own: workers and `verify` tell them apart by it
