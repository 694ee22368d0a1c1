// Draws a table of text. It uses textContent only, so users' text can never become markup.
const BATCH = 50;  // rows; more are drawn as the reader scrolls
const FONT_SIZES = [14, 13, 12, 11];  // px
const LONG_WORD = /\S{22}/;

function element(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// A cell is a text, or a list of texts and [text, address] links.
function fill(cell, value) {
    for (const part of typeof value === "string" ? [value] : value) {
        if (typeof part === "string") cell.append(part);
        else element(cell, "a", {
            textContent: part[0], href: part[1], target: "_blank", rel: "noreferrer",
            title: `Open at ${new URL(part[1]).hostname}`,
        });
    }
    if (LONG_WORD.test(cell.textContent)) cell.classList.add("long");
}

function drawHead(table, data, tell) {
    const row = table.createTHead().insertRow();
    if (data.actions.length) row.insertCell();
    for (const column of data.columns) {
        const cell = element(row, "th", {className: column.style, title: column.help, scope: "col"});
        const order = data.sort?.name === column.name ? data.sort.order : null;
        if (order) cell.setAttribute("aria-sort", order);
        const ways = ["ascending", "descending"];
        if (column.style === "number") ways.reverse();
        const next = ways[ways.indexOf(order) + 1];
        element(cell, "button", {
            textContent: column.title,
            className: /^\w-\w+$/.test(column.title) ? "word" : "",  // as q-value is
            onclick: () => tell.setStateValue("sort", next ? {name: column.name, order: next} : null),
        });
    }
}

function drawRows(body, data, tell) {
    for (const values of data.rows.slice(body.rows.length, body.rows.length + BATCH)) {
        const number = body.rows.length, row = body.insertRow();
        const buttons = data.actions.length && element(row, "td", {className: "actions"});
        for (const action of data.actions) element(buttons, "button", {
            textContent: action,
            onclick: () => tell.setTriggerValue("click", {row: number, action}),
        });
        values.forEach((value, at) => fill(element(row, "td", {className: data.columns[at].style}), value));
    }
}

// Text wraps first, and then shrinks. Only a table that still does not fit scrolls sideways.
function fit(box, lines) {
    const table = box.querySelector("table"), rows = table.tBodies[0].rows;
    box.style.maxHeight = rows.length > lines ? `${30 * lines}px` : "";  // room for its scroll bar
    for (const size of FONT_SIZES) {
        table.style.fontSize = `${size}px`;
        if (box.scrollWidth <= box.clientWidth) break;
    }
    // Half a row shows that there are more.
    if (rows.length > lines) box.style.maxHeight = `${rows[lines].offsetTop + 16}px`;
}

export default function (component) {
    const {data, parentElement} = component, box = parentElement.querySelector(".rows");
    box.component = component;
    const content = JSON.stringify(data);
    if (box.content === content) return;  // a redraw of the page keeps the reader's place
    box.content = content;
    const tell = {
        setStateValue: (...pair) => box.component.setStateValue(...pair),
        setTriggerValue: (...pair) => box.component.setTriggerValue(...pair),
    };
    box.replaceChildren();
    box.scrollTop = 0;
    const table = element(box, "table"), body = table.createTBody();
    drawHead(table, data, tell);
    drawRows(body, data, tell);
    fit(box, data.lines);
    box.onscroll = () => {
        const isNearEnd = box.scrollTop + 2 * box.clientHeight > box.scrollHeight;
        if (isNearEnd && body.rows.length < data.rows.length) {
            drawRows(body, data, tell);
            fit(box, data.lines);
        }
    };
    let width = box.offsetWidth;
    box.watcher?.disconnect();
    box.watcher = new ResizeObserver(() => {
        if (box.offsetWidth === width) return;
        width = box.offsetWidth;
        requestAnimationFrame(() => fit(box, data.lines));
    });
    box.watcher.observe(box);
}
