"""The entry point of the command line. It imports nothing before it is ready for Ctrl-C."""

import sys


def main() -> int:
    try:
        from tiptop_gpu.support import keyboard

        keyboard.take_over()
        from tiptop_gpu import cli

        code = cli.main()
        keyboard.let_go()
        return code
    except KeyboardInterrupt:
        print("error: interrupted", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
