"""Turn a finished result into its record, its report and its summary."""
