"""What everything needs: time, ids, money, errors, settings and logs."""
