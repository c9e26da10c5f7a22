/**
 * `State` as the owner of `Fields` sees it, which is with those fields writable. Shared state is declared `readonly`,
 * and the one file that changes a field claims it this way. The linter holds that file to be the field's `Owner:`.
 */
export type Owning<State, Fields extends Partial<State>> = State & Fields;
