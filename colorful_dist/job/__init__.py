"""From a job file, or its structure in memory, to a checked `Problem`."""

from colorful_dist.job.build import build_in_pieces, build_problem
from colorful_dist.job.load import Job, JobLike, load_job

__all__ = ["Job", "JobLike", "build_in_pieces", "build_problem", "load_job"]
