"""Workbooks in and out. ``reading`` and ``saving`` are the entry points.

Reading goes through ``locate``, ``inputs`` and ``history``, and writing through ``render``,
``merge`` and ``templates``. The two sides share ``schema``, ``xlsx``, ``cells`` and ``files``.
"""
