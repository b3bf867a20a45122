"""The notebooks as a course: their sources, results, editions, pages and scorecard."""

from analysis.course.outline import course_outline

__all__ = ["course_outline"]
