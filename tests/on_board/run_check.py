import gc


def main(module_name, check):
    module = __import__(module_name)
    gc.threshold(-1)  # a board collects often, which is slow on a heap that holds whole flashes
    getattr(module, check)()
    print("true")
