"""The notebooks as a course: its outline, its editions, its pages and its scorecard."""

from analysis.course.editions import copy_notebooks, student_edition
from analysis.course.outline import course_outline

__all__ = ["copy_notebooks", "course_outline", "student_edition"]
