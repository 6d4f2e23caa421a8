// The reading options of a list. They are typed as the command's, which is how errors name them.

/**
 * The parameters of `read_list` for text such as `--unit mm --column z=Stage height`.
 * @param {string} text
 */
export function readingOptions(text) {
  /** @type {Record<string, any>} */
  const params = { units: {}, columns: {}, parts: {} };
  const [leading, ...options] = text.split(/(?:^|\s)--/);
  if (leading?.trim()) throw new Error("Begin each reading option with --, as in --unit mm.");
  for (const option of options) {
    const [, name, rest = ""] = option.trim().match(/^([^\s=]*)[\s=]*(.*)$/) ?? [];
    const value = rest.replace(/["']/g, "");
    const [, role, own] = value.match(/^(\w+)=(.*)$/) ?? [];
    if (name === "unit" && role) params.units[role] = own;
    else if (name === "column" && role) params.columns[role] = own;
    else if (name === "part" && value) params.parts[role ?? value] = own ?? value;
    else if (name === "decimal" && ["point", "comma"].includes(value))
      params.decimal_comma = value === "comma";
    else if (name && ["skip-grids", "whole-sequence"].includes(name) && !value)
      params[name.replace("-", "_")] = true;
    else if (name && ["unit", "xy-device", "z-device", "sheet"].includes(name))
      params[name.replace("-", "_")] = value;
    else throw new Error(`--${option.trim()} is no reading option.`);
  }
  return params;
}
