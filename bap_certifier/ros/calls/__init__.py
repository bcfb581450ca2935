"""The services and the action, through which clients call the manager."""
