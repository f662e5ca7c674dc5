from hypothesis import settings

pytest_plugins = ["pytester", "tests.shared_data", "tests.both_ways"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
