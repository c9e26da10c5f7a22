/**
 * `State` as the owner of `Fields` sees it, which is with those fields writable. Shared state is declared `readonly`,
 * so the compiler lets a field be changed only in the one file that claims it this way. Other files call that one.
 */
export type Owning<State, Fields extends Partial<State>> = State & Fields;
