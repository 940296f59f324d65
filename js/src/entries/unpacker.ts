/** Stands for a widget's module, which is sent with every widget and is a third as large packed. */

import { gunzip } from "../gunzip";

const code = await gunzip("PACKED_MODULE");
const url = URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
const unpacked = await import(url);
URL.revokeObjectURL(url);

export default unpacked.default;
