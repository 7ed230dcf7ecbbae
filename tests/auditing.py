"""What axe-core finds on a page, in the light theme and in the dark."""

import json

from selenium_axe_python import Axe

# A control gets its name in the frame after it comes into sight.
UNFOLD = """
for (const fold of document.querySelectorAll("details")) fold.open = true;
requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(arguments[0], 50)));
"""
# axe sees only a part that overflows just now, which depends on the fonts and on the content.
OUT_OF_REACH = """
const stop = ":is(a[href], button, input, textarea, summary, [tabindex]):not([tabindex='-1'])";
return [...document.querySelectorAll(`${arguments[0]} *`)]
  .filter((part) => /auto|scroll/.test(getComputedStyle(part).overflow) && part.checkVisibility())
  .filter((part) => !part.matches(stop) && !part.querySelector(stop))
  .map((part) => `The keyboard cannot scroll ${part.cloneNode().outerHTML}`);
"""
FINISH_FADING = """
for (const fade of document.getAnimations()) if (fade instanceof CSSTransition) fade.finish();
"""
# A colour that `DARK_COLOURS` lacks stays as it is, and may then be lost on the dark card.
FAINT_IN_FIGURES = r"""
const luminance = (colour) => {
  const channels = colour.match(/[\d.]+/g).map((byte) => ((byte / 255 + 0.055) / 1.055) ** 2.4);
  return 0.2126 * channels[0] + 0.7152 * channels[1] + 0.0722 * channels[2] + 0.05;
};
const faint = new Set();
for (const plot of document.querySelectorAll(`${arguments[0]} .js-plotly-plot`)) {
  if (!plot.checkVisibility() || plot.closest(".night, .slide")) continue;
  const paper = luminance(getComputedStyle(plot.querySelector(".main-svg")).backgroundColor);
  if (paper > 0.1) faint.add(`${plot.parentElement.id} is light`);
  for (const part of plot.querySelectorAll("text, tspan, .js-line, .point")) {
    const { fill, stroke, colorScheme } = getComputedStyle(part);
    if (colorScheme === "light") continue;  // It lies on a heatmap.
    const paint = fill === "none" ? stroke : fill;
    const least = part.matches("text, tspan") ? 4.5 : 3;
    if (paint.startsWith("rgb(") && luminance(paint) / paper < least)
      faint.add(`${plot.parentElement.id} has a faint ${part.tagName} in ${paint}`);
  }
}
return [...faint];
"""


def violations(page, within="html"):
    page.settle()
    page.driver.execute_async_script(UNFOLD)
    axe = Axe(page.driver)
    if not page.driver.execute_script("return 'axe' in window"):
        axe.inject()
    # A plot's thousands of shapes hold no control, and axe cannot judge the contrast of SVG text.
    # Only their few roots are named, since axe compares each element with each one that is named.
    context = {"include": [[within]], "exclude": [[".main-svg > *"]]}
    found = axe.run(json.dumps(context), {"resultTypes": ["violations"]})["violations"]
    # Only colours differ in the dark, so only the rules on colour run again.
    page.set_theme("dark")
    page.driver.execute_script(FINISH_FADING)
    colours = {"resultTypes": ["violations"], "runOnly": ["color-contrast", "link-in-text-block"]}
    found += axe.run(json.dumps(context), colours)["violations"]
    own = page.driver.execute_script(FAINT_IN_FIGURES, within)
    page.set_theme("light")
    page.driver.execute_script(FINISH_FADING)
    own += page.driver.execute_script(OUT_OF_REACH, within)
    return own + [
        f"{rule['id']}: {node['html'][:200]} {node['failureSummary']}"
        for rule in found
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"]
    ]
