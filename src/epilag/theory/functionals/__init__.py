"""The papers' Lyapunov functionals, evaluated along simulated solutions."""
