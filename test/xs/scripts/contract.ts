import { traceBus } from "spi-nor/bus";
import { HostBus, type HostBusOptions } from "spi-nor/host";
import { outcomesOf } from "../../contract/check.js";
import { busContract } from "../../contract/contract.js";
import type { Subject } from "../../contract/subject.js";
import { connect } from "./board.js";

export interface ContractInput extends Omit<Subject, "open"> {
  options: HostBusOptions;
  traced?: boolean;
}

export default ({ options, traced, ...subject }: ContractInput) =>
  outcomesOf(
    busContract({
      ...subject,
      open(probe) {
        connect(probe);
        return traced ? traceBus(new HostBus(options), () => {}) : new HostBus(options);
      },
    }),
  );
