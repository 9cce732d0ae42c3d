// The service's remedies name routes and parameters. A page has tabs, fields and buttons.

const NAME = String.raw`[\w.-]*\w`;
const SERIES = `/v1/series/(${NAME})`;
const ONE_SERIES = "under Upload, “One series”";
const pattern = (source) => new RegExp(source, "g");

/** In order. The last ones are a net for remedies that no page can carry out. */
const REMEDIES = [
  [
    /an officer can repeat the request with restate=true&reason=\.\.\./g,
    "an officer can restate, with a reason.",
  ],
  [/with restate=true&reason=\.\.\./g, "by restating, with a reason."],
  [/an officer can repeat the request with reason=\.\.\./g, "an officer can give a reason and try again."],
  [/restart_count takes/g, "Restarting the count takes"],
  [/: add reason=\.\.\./g, "."],
  [/repeat the request with allow_unusual=true/g, "say so and go on"],
  [/See GET \/v1\/jobs, and repeat the request/g, "Try again shortly"],
  [
    pattern(String.raw`Create (?:it|one) with PUT ${SERIES} and \{"kind": "portfolio".*?\}`),
    `Create one ${ONE_SERIES}`,
  ],
  [
    /Create a series with \{"kind": "price", "base": "(\w+)", "currency": "(\w+)"\}, and post its history/g,
    `Create prices with the base currency $1 and the currency $2 ${ONE_SERIES}, and upload their history`,
  ],
  [pattern(`(?:with PUT|use PUT) ${SERIES}/capital-policy`), "on the page of $1, under “Capital”"],
  [pattern(String.raw`with PUT ${SERIES}/models/${NAME}(?![\w.-]* \{)`), ONE_SERIES],
  [pattern(`with PUT ${SERIES}/limits/${NAME}`), "under Controls, “Limits”"],
  [pattern(`with PUT /v1/scenarios/${NAME}`), "under Controls, “Scenarios”"],
  [pattern(`with PUT /v1/calendars/${NAME}`), "under Controls, “Calendars”"],
  [pattern(`with PUT /v1/curves/${NAME}`), "under Upload, “A curve”"],
  [pattern(`from GET /v1/curves/${NAME}`), "from Controls, “Curves”"],
  [/with POST \/v1\/sign-offs/g, "on the overview"],
  [
    pattern(`upload its holdings with parent=(${NAME}), or use PUT ${SERIES} with separate=true`),
    "upload its holdings and let it join $1, or choose “Mark as separate” on the overview",
  ],
  [pattern(`To change it, use PUT ${SERIES}`), `Change its definition ${ONE_SERIES}`],
  [pattern(String.raw`with PUT ${SERIES}(?![\w.-]*/)`), ONE_SERIES],
  [/post the file to \/v1\/(?:observations|holdings)/g, "upload the file under “Daily files”"],
  [pattern(`post the file to ${SERIES}/holdings`), "upload the file under “One series”"],
  [pattern(`Post (.{1,40}?) to ${SERIES}/(?:observations|holdings)`), `Upload $1 ${ONE_SERIES}`],
  [pattern(`See GET ${SERIES}/observations`), "Its days are on its page, under “Values”"],
  [
    pattern(String.raw`(?:, or see| ?[Ss]ee) GET /v1/[\w./-]*[\w/]\.`),
    (found) => (found[0] === "," ? "." : ""),
  ],
  [pattern(String.raw`(?:with|to|use) (?:[A-Z]+ )?/v1/[\w./-]*[\w/](?: \{.*?\})?`), "by the command line"],
  [/a model \{"type": "external"\}/g, "an external model by the command line,"],
  [/add cascade=true to close/g, "use the overview to close"],
  [/\(date_format=(\w+)\)/g, "($1)"],
  [/\bwith split=/g, "with a column “split” that says "],
  [/\bwith side=(\w+)/g, "on the $1 side"],
  [/Add regime=basel2\.5/g, "Choose Basel 2.5"],
  [/forecasts=current (?=gives|has)/g, "the report of recomputed forecasts "],
  [/\btrades\[(\d+)\](?:\.instrument(?:\.\w+)?)?(?:\.(\w[\w.]*))?/g, tradeNamed],
  [/\bpost(?= (?:its|more|their|the inverse|a new one|holdings) )/g, "upload"],
  [/\bPost(?= (?:its|more|their|the inverse|it again|observations|some)\b)/g, "Upload"],
];

function tradeNamed(_, index, term) {
  return `trade ${Number(index) + 1}${term ? `, ${term.replaceAll(/[_.]/g, " ")}` : ""}`;
}

// After these words a name in backticks is a column's title, even where an option has that name too.
const OF_A_COLUMN = /(?:column|called|call it|header with) $/i;

/** `labelOf(name)` gives the label of the page's field for an option, if it has one. */
export function inPageTerms(text, labelOf = () => null) {
  return REMEDIES.reduce((told, [found, words]) => told.replace(found, words), text)
    .replace(/(?<![\w:,])(\w+)=('[^']*'|[^\s,)]*[^\s,.)])/g, (whole, name, value) =>
      labelOf(name) ? `“${labelOf(name)}: ${value}”` : whole,
    )
    .replace(/`([^`]+)`/g, (_, name, at, told) =>
      !OF_A_COLUMN.test(told.slice(0, at)) && labelOf(name) ? `the option “${labelOf(name)}”` : `“${name}”`,
    );
}
