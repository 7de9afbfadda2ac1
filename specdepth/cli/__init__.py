"""Arguments to calls. Private: the flags are the public interface."""
