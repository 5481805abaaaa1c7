"""An exception as a record holds it."""


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
