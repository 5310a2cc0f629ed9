"""Running many replicates: planning, pools of workers, and limits on size."""
