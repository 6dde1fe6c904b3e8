"""The common factors, given which components are independent."""
