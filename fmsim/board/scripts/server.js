// Talking to the server, and the board as it last gave it. All state that matters is kept there.

/** @import { Board, Risk, Work } from "./types.js" */

const [IDLE_PULSE, BUSY_PULSE, RISK_DELAY] = [3000, 250, 1200];

/** It sends "board", "risk", "pulse" and "notes". */
class Server extends EventTarget {
  board = /** @type {Board} */ ({ revision: -1 });
  /** @type {Risk | null} */
  risk = null;
  /** @type {Work | null} */
  work = null;
  /** @type {string[]} What others have done in the store. */
  meanwhile = [];
  /** @type {string | null} Why the server cannot be reached. */
  trouble = null;
  #waiting = 0;
  #pulseTimer = 0;
  #riskTimer = 0;

  /** @type {(path: string, query?: Record<string, string>) => Promise<any>} */
  get = (path, query = {}) => this.#fetch(`${path}?${new URLSearchParams(query)}`);

  /** @type {(path: string, form?: object) => Promise<any>} */
  post = async (path, form = {}) => {
    this.#waiting += 1;
    this.#pulseIn(BUSY_PULSE);
    try {
      const headers = { "content-type": "application/json" };
      const answer = await this.#fetch(path, {
        method: "POST",
        headers,
        body: JSON.stringify(form),
      });
      if (path === "carry-over") this.meanwhile = [];
      if ("revision" in answer) this.#take(answer);
      if (answer.notes?.length)
        this.dispatchEvent(new CustomEvent("notes", { detail: answer.notes }));
      return answer;
    } finally {
      this.#waiting -= 1;
      this.work = this.#waiting ? this.work : null;
      this.dispatchEvent(new Event("pulse"));
      this.#pulseIn(0);
    }
  };

  /** @type {(path: string, options?: RequestInit) => Promise<any>} */
  #fetch = async (path, options) => {
    const response = await fetch(`/api/${path}`, options).catch(() => {
      throw new Error("the board does not answer. Is fmsim board still running?");
    });
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.error);
    return answer;
  };

  async refresh() {
    this.#take(await this.get("board"));
    this.#pulseIn(BUSY_PULSE);
  }

  /** @param {Board} board */
  #take(board) {
    if (board.revision < this.board.revision) return;
    this.board = board;
    this.risk = null;
    this.dispatchEvent(new Event("board"));
    // Simulating takes the cores, so it waits for a pause between edits.
    clearTimeout(this.#riskTimer);
    if (!board.plan) return;
    this.#riskTimer = setTimeout(() => this.#askRisk(), board.edits.length ? RISK_DELAY : 0);
  }

  async #askRisk() {
    /** @type {Risk | null} */
    const risk = await this.get("risk").catch(() => null);
    if (risk?.revision !== this.board.revision) return;
    this.risk = risk;
    this.dispatchEvent(new Event("risk"));
  }

  /** @param {number} delay */
  #pulseIn(delay) {
    clearTimeout(this.#pulseTimer);
    this.#pulseTimer = setTimeout(() => this.#pulse(), delay);
  }

  /** Another tab may have edited, a search may have outlived a reload, or a command may have run. */
  async #pulse() {
    try {
      const pulse = await this.get("pulse");
      Object.assign(this, { work: pulse.work, meanwhile: pulse.meanwhile, trouble: null });
      if (pulse.revision > this.board.revision && !this.#waiting) await this.refresh();
      const isLeftAlone = !this.#waiting && !document.querySelector("dialog[open], :active");
      if (pulse.is_behind && isLeftAlone) await this.post("carry-over");
    } catch (error) {
      this.trouble = /** @type {Error} */ (error).message;
    }
    this.dispatchEvent(new Event("pulse"));
    this.#pulseIn(this.work || this.#waiting ? BUSY_PULSE : IDLE_PULSE);
  }
}

export const server = new Server();
