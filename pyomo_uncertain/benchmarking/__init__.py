"""The runner behind `bench`: its instances, isolated runs, their log and their comparison."""
