"""Users' names and words, made safe for a Verilog-A source: they never become code."""

import re
import unicodedata
from collections.abc import Collection

# The keywords of Verilog-AMS 2.4 that are short enough to be a parameter's name, and the standard natures' names.
_KEYWORDS = frozenset(
    """above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog analysis and asin asinh
    assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell cmos config
    connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx deassign default defparam design
    disable discipline discrete domain driver_update edge electrical else end endcase endconfig endfunction endmodule
    endnature endtable endtask event exclude exp final_step flicker_noise floor flow for force forever fork from
    function generate genvar ground highz0 highz1 hypot idt idt_nature idtmod if ifnone incdir include inf initial
    initial_step inout input instance integer join large last_crossing liblist library limexp ln localparam log logic
    macromodule magnetic max medium merged min module nand nature negedge net_resolution nmos noise_table nor not notif0
    notif1 or output parameter paramset pmos posedge potential pow primitive pull0 pull1 pulldown pullup rcmos real
    realtime reg release repeat resolveto rnmos rpmos rtran rtranif0 rtranif1 scalared signed sin sinh slew small
    specify specparam split sqrt string strong0 strong1 supply0 supply1 table tan tanh task thermal time timer tran
    tranif0 tranif1 transition tri tri0 tri1 triand trior trireg units unsigned use uwire vectored voltage current wait
    wand weak0 weak1 while white_noise wire wor wreal xnor xor""".split()  # noqa: SIM905
)
_SPELLED = {
    "Ω": "Ohm",
    "µ": "u",
    "μ": "u",
    "·": "*",
    "−": "-",
    "√": "sqrt ",
    "°": "deg",
    "□": "square",
    "×": "x",
}
OURS = "jx_"
"""How every name of the writer's own begins."""


def identifier(name: str, taken: Collection[str] = ()) -> str:
    """A legal name in lower case, as SPICE reads it, that is neither a keyword nor `taken`."""
    legal = re.sub(r"[^a-z0-9_]", "_", name.lower())
    if not legal[:1].isalpha() or legal.startswith(OURS):
        legal = "p_" + legal
    while legal in _KEYWORDS or legal in taken:
        legal += "_"
    return legal


def plain(text: str) -> str:
    """One line of ASCII, with nothing that could end a string, continue a line or call a macro."""
    text = re.sub("⁻?[⁰¹²³⁴-⁹]+", lambda power: "^" + unicodedata.normalize("NFKD", power[0]), " ".join(text.split()))
    letters = (_SPELLED.get(letter) or _in_ascii(letter) for letter in text)
    return re.sub(r"\\|\*(?=[/)])|(?<=[/(])\*", " ", re.sub('["`]', "'", "".join(letters)))


def _in_ascii(letter: str) -> str:
    if (name := unicodedata.name(letter, "")).startswith("GREEK"):
        return name.split()[-1].lower()
    bare = "".join(part for part in unicodedata.normalize("NFKD", letter) if " " <= part <= "~")
    return bare or "?"
