// Sets the blocks of document.py. Their strings are only ever printed.
#let data = json(bytes(sys.inputs.content))
#let (ink, muted, rule, wash) = ("#14232e", "#566573", "#dfe5e9", "#f3f6f7").map(rgb)
#let (accent, alarm) = ("#0f766e", "#b42318").map(rgb)

#set document(
  title: data.title,
  date: datetime(year: data.date.at(0), month: data.date.at(1), day: data.date.at(2)),
)
// Without ligatures, a search finds every word as it was typed.
#set text(font: "DejaVu Sans", size: 8.8pt, fill: ink, lang: "en", ligatures: false)
#set par(leading: 0.62em, spacing: 1em)
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 18mm, bottom: 20mm),
  footer: context {
    set text(7pt, muted)
    let letters = data.title.clusters()
    let title = if letters.len() > 90 { letters.slice(0, 90).join() + "…" } else { data.title }
    grid(columns: (1fr, auto), title, counter(page).display("1 / 1", both: true))
  },
)
#show heading.where(level: 1): set text(12.5pt)
#show heading.where(level: 1): set block(above: 1.7em, below: 0.8em)
#show heading.where(level: 2): set text(9.5pt)
#show heading.where(level: 2): set block(above: 1.5em, below: 0.7em)

// A word that is wider than its column may break after any letter.
#let plain(string, long: 30) = {
  show regex("\S{" + str(long) + ",}"): word => word.text.clusters().map(box).join()
  show regex("([\\d.,]+\\s)?V/m"): box
  string
}
#let rich(pieces) = if type(pieces) == str { plain(pieces) } else {
  for (string, bold) in pieces { if bold { strong(plain(string)) } else { plain(string) } }
}

#let tabulate(it) = {
  let columns = range(it.header.len())
  set text(if columns.len() > 8 { 7pt } else { 7.8pt })
  table(
    // A long cell shares the spare width, or it would leave none for the others.
    columns: columns.map(x => {
      let letters = calc.max(10, ..it.rows.map(row => row.at(x).clusters().len()))
      if x in it.wide or letters > 18 { calc.min(letters, 56) * 1fr } else { auto }
    }),
    align: (x, y) => (if x in it.numbers { right } else { left })
      + (if y == 0 { bottom } else { top }),
    inset: (x, _) => (left: if x == 0 { 0pt } else { 8pt }, right: 0pt, y: 3.2pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.4pt + rule }),
    table.header(..it.header.map(cell => text(muted, plain(cell)))),
    ..it.rows.enumerate().map(((y, row)) => row.map(cell => table.cell(
      breakable: false,
      text(if y in it.alarming { alarm } else { ink }, plain(cell, long: 20)),
    ))).flatten(),
  )
}

#for it in data.blocks {
  if it.kind == "heading" and it.level == 0 {
    block(above: 1em, below: 1.1em, text(16pt, weight: "bold", plain(it.text)))
  } else if it.kind == "heading" {
    heading(level: it.level, numbering: if it.level == 1 { "1" }, plain(it.text))
  } else if it.kind == "paragraph" {
    par(if it.small { text(7.6pt, muted, rich(it.text)) } else { rich(it.text) })
  } else if it.kind == "notice" {
    block(
      width: 100%, inset: 8pt, radius: 3pt, fill: if it.warning { rgb("#fff6e5") } else { wash },
      text(8.2pt, it.texts.map(one => par(rich(one))).join()),
    )
  } else if it.kind == "figures" {
    let count = it.figures.len()
    let size = if count == 5 { 10.8pt } else { 12.5pt }
    block(above: 1.4em, below: 1.4em, grid(
      columns: (1fr,) * if count > 5 { calc.min(4, calc.ceil(count / 2)) } else { count },
      gutter: 11pt,
      ..it.figures.map(((label, value, detail, alarming)) => stack(
        spacing: 5pt,
        text(7.4pt, muted, plain(label)),
        text(size, if alarming { alarm } else { accent }, weight: "bold", plain(value)),
        text(7.4pt, muted, plain(detail, long: 20)),
      )),
    ))
  } else if it.kind == "definitions" {
    set text(8.2pt)
    grid(
      columns: (30mm, 1fr), column-gutter: 8pt, row-gutter: 8pt,
      ..it.entries.map(((term, meaning)) => (strong(plain(term)), rich(meaning))).flatten(),
    )
  } else if it.kind == "table" {
    block(breakable: it.rows.len() > 13, tabulate(it))
  } else if it.kind == "figure" {
    block(breakable: false, {
      image(bytes(it.svg), format: "svg", width: 100%)
      block(above: 5pt, text(7.6pt, muted, rich(it.caption)))
    })
  } else if it.kind == "listing" {
    set text(font: "DejaVu Sans Mono", size: 6.6pt)
    let lines = it.text.split("\n")
    let third = calc.ceil(lines.len() / 3)
    grid(columns: (1fr,) * 3, gutter: 8pt, ..lines.chunks(third).map(part => plain(part.join("\n"))))
  }
}
