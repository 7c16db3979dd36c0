"""From a YAML file to a results file: configuration, plan, farm. Nothing here knows an equation."""
