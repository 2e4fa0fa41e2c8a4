"""``python -m csemtk``."""

from csemtk._cli import main

if __name__ == "__main__":
    main(prog_name="csemtk")
