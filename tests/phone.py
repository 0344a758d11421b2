"""The field page in Chromium, with a stand-in for `navigator.serial` that leads to a real port."""

from pathlib import Path

from gaugehouse.station.link.serial_link import open_port

_SERIAL = """
let stream;
const port = {
  async open() {
    this.readable = new ReadableStream({ start: (controller) => (stream = controller) });
    this.writable = new WritableStream({
      async write(bytes) {
        const reply = await exchange(new TextDecoder().decode(bytes));
        if (reply === null) return pullCable();
        // In small parts, as USB brings it.
        const data = new TextEncoder().encode(reply);
        for (let at = 0; at < data.length; at += 61) stream.enqueue(data.slice(at, at + 61));
      },
    });
  },
  setSignals: () => Promise.reject(new DOMException("none", "NetworkError")),
  async close() {},
};
window.pullCable = () => {
  port.readable = port.writable = null;
  stream.error(new DOMException("The device has been lost.", "NetworkError"));
};
Object.defineProperty(navigator, "serial", { value: { requestPort: async () => port } });
"""
_IDLE = "document.body.dataset.state != 'busy' || document.querySelector('dialog').open"


def through(port):
    def answer(request):
        wire = open_port(port)
        wire.timeout = 5
        wire.write(request.encode())
        reply = wire.readline().decode()
        wire.close()
        return reply

    return answer


class Phone:
    def __init__(self, page):
        self.page = page
        self.pull_after = None  # so many requests; the next is done, but its reply is lost
        page.set_viewport_size({"width": 360, "height": 740})
        page.expose_function("exchange", self._exchange)
        page.add_init_script(f"(() => {{{_SERIAL}}})()")

    def _exchange(self, request):
        if not request.strip():
            return ""
        reply = self.answer(request)
        if self.pull_after is not None:
            self.pull_after -= 1
            if self.pull_after < 0:
                self.pull_after = None
                return None
        return reply

    def connect(self, answer):
        self.answer = answer
        self.page.goto(Path("field.html").resolve().as_uri())
        self.tap("#plug")

    def tap(self, button):
        """Return the question that it comes to, or else all that the page says."""
        self.page.click(button)
        self.page.wait_for_function(_IDLE)
        return self.page.inner_text("dialog" if self.is_asking() else "body")

    def is_asking(self):
        return self.page.is_visible("dialog")

    def is_wary(self):
        return self.page.evaluate("document.activeElement.id") == "no"

    def sees(self, words):
        box = self.page.get_by_text(words).bounding_box()
        return box["y"] >= 0 and box["y"] + box["height"] <= self.page.viewport_size["height"] + 1

    def staff(self, typed):
        self.page.fill("#typed", typed)
        return self.tap("#compare")

    def verdict(self):
        self.tap("#leave")
        return self.page.inner_text("#verdict")

    def last_file(self):
        name = self.page.get_attribute("a[download] >> nth=-1", "download")
        with self.page.expect_download() as download:
            self.page.click("a[download] >> nth=-1")
        download.value.save_as(name)
        return Path(name)
